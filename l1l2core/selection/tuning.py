"""Every tuned number of the selection, with its reason. A score is −2 times a log-likelihood.

Counts of iterations and guards against rounding stay beside their loops. So do the 4 degrees of
freedom of Student's t, which are part of its formulas in noise.py and planes.py.
"""

# The ranking.
# Any shape but the straight line must win by this much, and shapes this close to the best are tied.
# It is a likelihood ratio of 20 to 1. Drift and groups must win by as much.
MARGIN = 6.0
# Each parameter costs log n, times n / (n − k − 1) to this power. The full ratio would bar every
# curve from a table of six rows, and none would let a curve pass through them all.
SHORT_TABLE_POWER = 0.5
# Peaks, waves and five-parameter curves can follow chance patterns that the common shapes cannot.
RARITY = 4.0
# Doses should get an EC50 or a Km, so any other shape must win by this much more.
FOREIGN = 12.0
# A curve is undetermined if its key parameter has a standard error of more than this share of it.
LOOSEST_KEY = 0.5
# A curve that calls more than this share of the rows strays could pick the rows that suit it.
MANY_STRAYS = 0.25
# The named curves are searched only if some linear shape gains this much over the straight line.
WORTH_A_SEARCH = 4.0
# Each parameter beyond a parabola's gains about this much by chance, which that gate takes off.
GAIN_BY_CHANCE = 2.0
# A Km beyond this multiple of the highest x shows no saturation.
FARTHEST_KM = 2.0
# Unless x spans this factor, its logarithm is nearly a line in x, and no rival.
LEAST_SPAN_FOR_LOG_X = 2.0
# Two fits are one curve if their deviances, and their values over the range, are this close.
SAME_DEVIANCE = 0.5
SAME_CURVE = 0.002
# This many groups, spread over all, are enough to choose one shape for them.
MOST_GROUPS_RANKED = 12
# Among this many groups, the one that gains most from a shape counts only as much as the next.
GROUPS_THAT_OUTVOTE_ONE = 4
# Longer tables are thinned to this many rows, which show any bend that matters.
MOST_ROWS = 400
# The noise is judged on more, since a spread shows less readily than a bend.
MOST_NOISE_ROWS = 2000
# A wide model keeps at least this many rows for each parameter, however it is thinned.
ROWS_A_PARAMETER = 10
# Beyond this many parameters the noise is judged without refitting, which would take seconds.
MOST_REFITTED = 80
# A shape swings if, between two neighbouring x, it passes both by this share of its range.
# A peak that falls between two close x passes them by less.
SWING = 0.1
# A smooth curve needs this many distinct x before its bumps say more than a cubic.
FEWEST_LEVELS_TO_SMOOTH = 12
# With fewer distinct x, any bend could be a kink or a jump between two of them.
FEWEST_LEVELS_FOR_A_KNOT = 12
# A smooth curve is tried with so many parameters, from a gentle bend to several bumps.
SMOOTH_PARAMETERS = (6, 10, 16)
# It is a finding if it leaves the present intervals at more than this share of the rows.
MOST_OUTSIDE = 0.1
# A named shape is applied in the smooth curve's place only if it has this share of that one's gain.
SHARE_OF_THE_SMOOTH_GAIN = 0.5

# The design.
# The design is read from at most so many columns, rows and values of x, which keeps it prompt.
MOST_COLUMNS_READ = 30
MOST_ROWS_READ = 20_000
MOST_X_READ = 5000
# Three values are evenly spaced on some scale by chance, so a log scale takes this many.
FEWEST_LOG_LEVELS = 4
# One part in this many is left out at each end, so that a few mistyped values do not decide.
OUTER_PARTS = 10
# x lives on a log scale if it spans this factor, and its logs are this much more evenly spaced.
LEAST_LOG_SPAN = 8.0
LOG_EVENNESS = 0.6
# A dilution series has at most this many doses, and no step this many times the usual one.
MOST_DOSES = 24
WIDEST_DILUTION_STEP = 3.5
# Steps that differ by less than this share are even: months differ by a tenth.
EVEN_STEPS = 0.11
# This share of the steps must be even, since rows go missing.
SHARE_OF_EVEN_STEPS = 0.8
# A clock may stamp several rows alike, as long as this share of its times are new.
SHARE_OF_NEW_TIMES = 0.5
# A group needs this many distinct x to show a shape of its own.
FEWEST_X_IN_A_GROUP = 3
# This share of the groups must have them, since subjects drop out.
SHARE_OF_FULL_GROUPS = 0.75
# Rows are replicates by design if this share of the x have the same number of them.
SHARE_OF_FULL_REPLICATES = 0.5
# Whole numbers are crossed with x if this share of all pairs of the two occurs.
SHARE_OF_CROSSINGS = 0.9
# Only so many columns are tried as groups, since each takes a tenth of a second.
MOST_GROUPINGS = 4
# Groups count only if they lower the deviance by this much a row, which is a tenth of the noise sd.
LEAST_GROUP_GAIN = 0.2
# This many of the best shapes try every way of grouping, which takes most of the time.
LEADING_SHAPES = 3
# Labels share their errors if an F test says so at this level, which is low since each costs a
# doubt, and if rows with one label correlate by this much, below which intervals hardly change.
CLUSTER_LEVEL = 0.005
LEAST_SHARED = 0.1
# A pooled fit misleads about its subjects if, within them, its residuals correlate so with x.
LEAST_TREND_WITHIN = 0.5
# So many labels are tried, on so many rows, which keeps the test prompt.
MOST_LABELS = 20
MOST_CLUSTERED_ROWS = 50_000
# Far rows lie beyond a gap of this share of x's range, and are at most this share of the rows.
FAR_GAP = 0.25
MOST_FAR = 0.25
# The gap must be this many times their own width. Rows that spread more widely can show a shape.
TIGHT_CLUSTER = 2
# A wrong x leaves its y between these quantiles of the others, where a curve would carry it beyond.
AMONG_THE_OTHERS = (0.1, 0.9)
# Without a gap, they lie this many typical distances out in x, and this many residuals off a line.
FAR_OUT = 5.0
FAR_OFF = 6.0
# A wrong x jumps this many residuals off the line, where a curve would leave it by degrees.
JUMP = 12.0
# With errors in x, this share of the rows can be gross without being asked about the shape.
FEW_CARRYING = 0.1
# The other rows need this many distinct x to be judged alone.
FEWEST_NEAR_LEVELS = 6

# The noise.
# At most this share of the rows are strays. Beyond a third, the model is what is wrong.
MOST_STRAYS = 0.35
# Their share is fitted from this start, and keeps room for this many rows so that one can appear.
FIRST_STRAYS = 0.1
FEWEST_STRAYS = 0.2
# Values are drawn in to this many typical distances, so that an overload code sets no range.
FARTHEST_VALUE = 1e4
# The lower doses cannot overrule the top one if they predict it with this many times the variance
# of one reading. A twofold series stays below that.
BLIND_LEVERAGE = 6.0
# Flagged rows at this many of the last x, all on one side, are likelier a bend than strays.
RUN_AT_AN_END = 3
# A row counts as a stray from this many noise sd on, which normal noise reaches in one of 2,000.
STRAY_FROM = 3.5
# A spread matters only if it grows by this factor, however many rows show it.
LEAST_GROWTH = 1.5
# Its growth is measured up to this quantile, so that one far row does not make it.
TOP_OF_THE_SPREAD = 0.95
# A growing spread pays the margin, and 2 more since chance has several forms of it to try.
SPREAD_PRICE = 8.0
# One that does not start from zero is rarer still.
RARE_SPREAD = 2.0
# Where a growing spread gains more than this, a flag must stand under that spread too.
PLAUSIBLE_SPREAD = -6.0
# With fewer rows to spare than this, a spread cannot be proven. It is suspected if y spans this
# factor, and it leads by this much.
SPARE_ROWS_FOR_A_SPREAD = 8
WIDE_CALIBRATION = 15.0
SHORT_GAIN = -1.0
# The top standards still rise as this power of x, where a saturating curve would have levelled off.
LEAST_TOP_SLOPE = 0.7
# A shape earns nothing by following the signal more closely than this share of it.
LEAST_CV = 0.04
# Fewer rows than this cannot tell drift from a bend at all.
FEWEST_DRIFTING = 20
# A random walk leaves n (1 − ρ) below this in 99 series of 100, and ρ above the second number.
WANDERING = 27
LEAST_WANDERING = 0.4
# Its trend is clear if the mean step is this many standard errors from 0.
CLEAR_TREND = 3.0
# A step of y below this share of the noise does not matter, and above the second it hides a spread.
FINE_STEP = 0.1
COARSE_STEP = 1.43
# These are the correlations of neighbours that are tried.
DRIFTS = (0.3, 0.5, 0.7, 0.85, 0.95, 0.995)
# From this one on, drift draws bends of its own, so the line gets the margin a second time.
NEARLY_A_WALK = 0.85
# The sd grows as (size + floor) ^ power, where the size runs from 0 to 1. Each pair is a power and
# a floor. Those from zero are counting noise, and proportional noise over floors from none to high.
PROPORTIONAL = (1.0, 1e-4)
SPREADS_FROM_ZERO = ((0.5, 0.01), PROPORTIONAL, (1.0, 0.01), (1.0, 0.1), (1.0, 0.3))
# Those from one end of the fitted range, or of a predictor's, serve where zero means nothing.
SPREADS_FROM_AN_END = ((1.0, 0.1), (1.0, 0.4), (2.0, 0.05))
# With groups, one of counting noise and one of proportional noise stand for them all.
SPREADS_IN_GROUPS = ((0.5, 0.01), (1.0, 0.1))
