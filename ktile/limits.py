"""How much ktile accepts. docs/limits.md has the same table."""

RANK = 200_000  # of a tiling; the random stream has room for no more than 262,143
FORMULA_RANK = 10**9  # of a model that is only computed with
COLORS = 64
THREADS = 1024
DIGITS = 1000  # in one number or seed
EXPONENT = 9999  # decimal, of either sign
PIXELS = 32_768  # on a side
VECTOR_SHAPES = 1_000_000  # in an SVG or PDF, which viewers open in a few seconds
TIKZ_SHAPES = 15_000  # pdfTeX runs out of memory not far above
CAPTION = 1000  # characters
FRAMES = 10_000
FILM_BYTES = 2**32  # of memory for all frames
TABLE_BYTES = 2**30  # of a CSV or weights file
UNPACKED_BYTES = 2**36  # of the arrays in an archive
ENUMERATION = 2**18  # k-tilings, or outcomes of one step, in an exact law
EXACT_DIGITS = 20_000  # of Z or a mean as a fraction
FACTORS = 250_000_000  # different ones in the product formula
RENEWAL_RANK = 4096  # of exact densities, and of Z for domino weights that do not repeat
LLT_CELLS = 1000  # in all outer shapes together
LLT_VARIABLES = 1000
LLT_NUMBERS = 30_000_000  # coefficients and exponents in a polynomial, by an upper bound
LLT_STEPS = 20_000_000  # of branching
SAMPLES = 10**7  # in an ensemble; with RANK, this keeps its sums within 64 bits
JOBS = 1024
WINDOWS = 64  # over which an ensemble averages the heights
PANELS = 36  # maps in one plot, or runs in a plot of curves
