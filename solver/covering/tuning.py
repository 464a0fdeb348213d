"""The constants that steer the covering engine. They change its speed, and never what it proves.

Unless it says what it was tuned on, take each as a choice of the right order, for the reason given;
`benchmarks.proofs` and `benchmarks.minimax` show what a change does. Tolerances stand beside the
arithmetic that they guard.
"""

from .emphasis import Emphasis

UNIT = 5e8  # operations in a unit of work
GREEDY_SITES = 50  # each costs a sweep, so past them a first plan is left to the engine

# Threads
TASKS = 4  # stacks of the tree; fixed, so that the number of threads cannot change the result
ROUND = 6e7  # operations between looks at the clock
THREADED_BATCH, THREADED_SWEEP = 2e6, 3e5  # operations that repay handing them to a thread

# The schedule. Its stages get multiples of the work of one LP, so that they scale with the model.
LP_PER_ENTRY, NODE_OVERHEAD = 300.0, 3e6  # operations
FIRST_SEARCH = 0.2  # LPs
TREE_LPS = {Emphasis.HEURISTIC: 6.0, Emphasis.TRUNCATED: 12.0}  # so that a bisection stays cheap
# Most covers are found early, so the heuristics get as much as the tree at first, and then a share.
# Where most rows are soft they get only the share; that halved Liechtenstein's hardest percentiles.
EVEN_UNTIL, HEURISTIC_SHARE = 1e9, 0.2
# A tree that looks like over SIGHT times the work so far will not end soon, and seldom does one
# whose root lacks WIDE_GAP sites. If the question may pause, the heuristics get this share.
SIGHT, WIDE_GAP, HOPELESS_SHARE = 30.0, 3.0, 10.0
# Where p is a large share of the points, HiGHS's cuts do better than branching.
SPARSE_ROWS_PER_COLUMN, SPARSE_OPERATIONS, MIP_NODES = 6.0, 3e7, 200

# Row generation. With few customers per site nearly all rows are needed, so all are stored at once;
# with up to many, once a cover that took ALL_ROWS_WORK has broken a row.
FEW_PER_SITE, MANY_PER_SITE, ALL_ROWS_WORK = 20, 120, 1.0
# A cover that breaks new rows is mended among so many candidates a site, with so many operations an
# entry. Tuned on the grids of benchmarks.terrain, where presolving all took most of the time.
SAMPLE_PER_SITE, SAMPLE_SEARCH = 40, 100
PENALTY_MEMORY, LEVEL_STEP = 0.9, 0.05  # from one such round to the next; tuned there too
SOFT_ROWS_AT_ONCE = 100  # each costs a sweep

# Heuristics. Without crossover, pcb3038's plans are worse.
PENALISED_ROWS = 24  # in a step, so that its cost does not grow with the uncovered rows
CROSSOVER_BATCH, CROSSOVER_BATCHES = 7e5, 300  # operations for one plan; plans in a generation
ELITE_PLANS, CARRIED_PLANS = 70, 20  # the latter go from one crossover into the next

# The tree
PAIRED_ROWS = 2000  # their overlaps are a dense matrix
LEAST_OPEN, LEAST_FRACTION = 2e-3, 0.02  # PDHG's noise in a column, and in a pair's overlap

# Subset-row cuts; the hard rows take a third longer without. Few a row keep the matrix sparse.
CUT_PARTNERS, CUTS_PER_ROW = 4, 2  # each partner of a row is tried with every third
LEAST_OVERLAP, LEAST_VIOLATION, MOST_SURPLUS = 0.05, 0.04, 0.15

# PDHG. At each restart the active set and the step sizes are chosen anew.
PDHG_STEPS, USUAL_RESTARTS, MOST_RESTARTS, ROOT_RESTARTS = 60, 3, 10, 15
PRIMAL_WEIGHT, USUAL_DUAL = 2.2, 0.1  # how much longer the columns' steps are; the duals' scale
NEAR_COLUMN, NEAR_ROW = 0.015, 0.08  # the reduced cost and the surplus up to which they are active
# The columns that would stop a dual may be inactive, so a row's rises and a budget's grows by this.
MOST_RISE, MOST_GROWTH = 0.1, 1.4
SCALINGS, NEARLY_FULL = 3, 0.97  # passes that make the duals feasible, and the slack they take up

# The minimax
LEAST_TURN, BOUND_SHARE = 4.0, 0.2  # units; the bound gets less, as users gain more from a plan
MAX_TIES, TIE_SHARE = 8, 0.5  # ties are followed while this share of the people stays in doubt
BACKUP_WORK = 60  # past it, a backup's counts are left unproven unless the user has set a limit
POLISH_SHARE = 0.1  # of the work so far, for the relocation search with which A-LEX begins
LONGEST_STEP = 0.04  # of the radius; on grids, a question further below the plan seldom ends
# An instance is large with so many pairs of customer and candidate, as Malawi's grid has. There a
# percentile asks maximal covering first, with enough work for its proofs on Luxembourg.
LARGE_PAIRS, COVERING_WORK = 200_000_000, 100.0
# With so many sites a large instance begins with a search for a plan alone, for at least so many
# rounds. It gained 4% on Malawi's grid with 120 sites, and only cost time with 10 and 20.
MANY_SITES, IDLE_ROUNDS = 25, 15
