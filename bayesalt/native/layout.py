"""How a problem is laid out in memory for the loops: one table of 64-bit sizes and addresses."""

# Slots of the problem table.
(
    FREE,  # number of free coordinates
    SLOPES,  # number of stress coefficients
    SHAPES,  # number of shapes
    AFFINE,  # [full, free + 1]: the full coordinates as an affine function of the free ones
    COUPLING,  # [shapes]: how each log shape follows the stress effect
    FORMULAS,  # [formulas, 3]: addresses of each formula's compiled orders
    ANCHOR,  # the formula whose value is taken off the intercept, or -1
    CONSTANTS,  # the numbers named below
    DATA,  # the table of rows that makes the likelihood
    PENALTIES,  # number of normal prior terms
    PENALTY,  # [penalties, full + 1]: each term's z-score as an affine function of the parameters
    CELLS,  # the table of rows whose chances weigh the prior's determinant, or 0
    CELL_COLUMNS,  # size of that determinant
    CELL_DESIGN,  # [cells, columns]
    CELL_BASE,  # [columns, columns]: the part of the matrix that is the same for all parameters
    PROBLEM_SLOTS,
) = range(16)

# Entries of CONSTANTS.
ANCHOR_HAZARD, ANCHOR_MEAN, ANCHOR_PRECISION = range(3)

# Slots of a table of rows.
(
    ROW_COUNT,
    ROWS,  # [samples, rows, ROW_FIELDS]
    DESIGN,  # [conditions, slopes + 1]: standardised stresses, then an offset
    SHARED_COUNT,  # 0 under constant stress
    SHARED,  # [terms, ROW_FIELDS]: terms of the running integrals over whole segments
    ENDS,  # [samples, rows, 2, END_FIELDS]: where each end of a row stands in those integrals
    OWN_COUNT,
    OWN,  # [samples, rows, 2, own terms, ROW_FIELDS]: terms over the part of a segment before each end
    ROWS_SLOTS,
) = range(9)

# Fields of a row or a term. In a shared term, SECOND is 1 where a profile's integral starts anew.
FORMULA, WEIGHT, CONDITION, FIRST, SECOND, ROW_FIELDS = range(6)

# Fields of an end. Integral 0 is empty, and integral i + 1 runs through shared term i.
BEFORE, CYCLE, CYCLES, END_FIELDS = range(4)
