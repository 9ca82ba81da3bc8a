"""Event-related potentials: class averages, their comparison, and features of single trials."""

from ranvier.erp._average import Erp, average
from ranvier.erp._features import ErpFeatures

__all__ = ["Erp", "ErpFeatures", "average"]
