"""What one solution may hold. Real use is about 3,000 resources, 13 intervals and 1.3 MB."""

MAX_BYTES = 64 * 2**20
MAX_RESOURCES = 100_000
MAX_INTERVALS = 288
MAX_CELLS = 1_500_000  # resources times intervals
MAX_BID_POINT_CELLS = 30_000_000  # points of the bids and default bids in force, summed over the intervals
MAX_SHIFT_FACTOR_CELLS = 100_000_000  # shift factors and coefficients times intervals
MAX_BAAS = 500
MAX_INTERTIES = 1_000
MAX_INTERTIE_DEPTH = 20
MAX_TRANSFERS = 10_000
MAX_CONSTRAINTS = 5_000
MAX_CURVE_POINTS = 200
MAX_ID_LENGTH = 256
MAX_NESTING = 250
MAX_MAGNITUDE = 1e9  # keeps sums accurate to the 1e-6 MW on which a verdict can turn
