#pragma once

namespace ranvier {

template <class T>
constexpr T kTurn = T(6.283185307179586476925286766559L);
constexpr double kTwoPi = kTurn<double>;

}  // namespace ranvier
