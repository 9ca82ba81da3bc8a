"""Motor imagery from the coupling between channels."""

from ranvier.decoders._connectivity.decoder import ConnectivityDecoder, CoupledGroup, CoupledPair

__all__ = ["ConnectivityDecoder", "CoupledGroup", "CoupledPair"]
