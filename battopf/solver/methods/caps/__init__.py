"""The farms' caps, their do-not-exceed limits: successive LPs propose them, and exact solves judge them."""
