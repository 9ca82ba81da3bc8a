#pragma once

#include "core/rows.hpp"

namespace ranvier {

// For new memory that is about to be written whole. Where the system can supply its pages in one
// call, that takes half the time of a fault for each.
void request_pages(void* memory, Index bytes);

}  // namespace ranvier
