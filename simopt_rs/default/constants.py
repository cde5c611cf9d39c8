"""The tuned constants of the default procedure. "The default procedure" in the docs has the rules.

They were set by simulation. Tolerances for rounding and limits on memory are beside their code.
"""

# The first stage

#: The replications of the first stage, which are shared among the alternatives.
FIRST_STAGE = 60
#: No alternative gets more than this of them.
FIRST_STAGE_MOST = 15
#: Nor fewer than this.
FIRST_STAGE_LEAST = 4
#: From this many alternatives on, their shared variances let each do with one replication less.
MANY_ALTERNATIVES = 100

# Regression on the reference alternatives

#: The most alternatives that serve the others as control variates.
REFERENCES = 8
#: A regression takes one control for each so many observations.
OBSERVATIONS_PER_CONTROL = 2
#: Prior ratios of signal to noise, from no dependence to an exact linear one.
PRIOR_STRENGTHS = (0, 1, 4, 16, 64, 256, 1e3, 1e4, 1e5, 1e7, 1e10)
#: From this many on, the alternatives that are no references share one slope on the leading one.
POOLED_SLOPE_ROWS = 10
#: With fewer scenarios than this, such an alternative has no coefficients beyond that slope.
OWN_SLOPE_SCENARIOS = 8
#: A pair is compared directly if that divides the variance of the regression by more than this.
DIRECT_ADVANTAGE = 2

# Shared variances (Smyth 2004)

#: With fewer pairs than this, their variances say too little about each other.
SHARED_VARIANCE_PAIRS = 9
#: The prior is never worth more degrees of freedom than this, as its shape is only an assumption.
SHARED_VARIANCE_DOF = 12
#: The prior's weight falls to zero as a pair's own degrees of freedom rise to this.
OWN_VARIANCE_DOF = 40
#: The prior variance counts as at most this multiple of a pair's own, as twins are far quieter.
SHARED_VARIANCE_PULL = 25
#: The standard errors that are added to the estimated variance of the log variances.
SHARED_VARIANCE_CAUTION = 0.5

# Luck, and outputs of known mean

#: Luck is regressed out of this many alternatives, the best-sampled ones.
LUCK_ROWS = 12
#: With fewer scenarios than this, the coefficients' error biases the means of skewed output.
LUCK_SCENARIOS = 16
#: The most columns of luck in one regression.
LUCK_FEATURES = 100
#: Rounds of MacKay's evidence iteration. More change nothing that can be measured.
EVIDENCE_ROUNDS = 5
#: Added to a group's effective number of parameters, so that chance alone seldom keeps it in.
EVIDENCE_SHRINKAGE = 3
#: The prior strengths are fitted to all n scenarios, so the variance is multiplied by
#: 1 + this × R² / n.
FIT_OPTIMISM = 10
#: An event could hide in the noise that controls remove. So the variance allows for one more
#: scenario, which lies this many standard deviations of that noise away.
HIDDEN_EVENT = 5
#: Luck may be given up once an alternative has this many scenarios.
LUCK_TRIAL = 100
#: It is given up if every alternative keeps more than this share of its variance.
LUCK_FUTILE = 0.95
#: Chance alone explains a share of about 1 / n of the variance, and now and then this over n.
CHANCE_EXPLAINED = 4

# Skewness and jumps

#: The chance that normal output is taken for skewed in any one of the alternatives.
SKEW_FALSE_ALARM = 0.005
#: A pair's own skewness counts beyond this many standard errors.
SKEW_ERRORS = 2.0
#: Deviations of up to this many quartile ranges are no jumps, as Student's t allows for them.
ORDINARY_DEVIATION = 1.5
#: The most alternatives whose jumps the others are suspected of.
TAIL_SOURCES = 32
#: That suspicion has faded out at this multiple of the minimum sample size.
TAIL_MEMORY = 8
#: An alternative is not suspected if, at a source's rate of jumps, its chance of having shown none
#: is below this.
TAIL_ESCAPE = 0.15
#: An interval is symmetric where the risk is one-sided, so it allows for this many more jumps.
INTERVAL_JUMPS = 2.5
#: A pair moves as one if the outputs' standard deviation is over this many times its difference's.
MOVES_AS_ONE = 3
#: A pair that has tied on this many scenarios is taken for duplicates, however small δ is.
DUPLICATE_SCENARIOS = 1200

# The minimum sample size, which lets rare events show

#: The default for ``rare``.
RARE = 0.08
#: The same under the frequentist guarantee.
RARE_FREQUENTIST = 0.02
#: The same for a limit that is far from an output's ordinary values.
RARE_AT_FAR_LIMIT = 0.02
#: A limit is far if it lies this many quartile ranges from an alternative's mean.
FAR_LIMIT = 8
#: Jumps are lone while fewer than this many of them would make all the variance.
LONE_JUMPS = 7
#: Lone jumps may be the small ones of their kind, so jumps this many times as large are ruled out.
LONE_JUMP_GROWTH = 15
#: That may take up to this multiple of the minimum sample size.
LONE_JUMP_SAMPLE = 4
#: The skewness of this many alternatives, the best-sampled ones, is tested for a favourable tail.
FAVOURABLE_TAIL_ROWS = 6
#: The tail counts if their pooled skewness is beyond this many standard errors.
FAVOURABLE_TAIL_ERRORS = 3
#: A rival that has not met that tail shows too little spread, so this multiple of it is assumed.
FAVOURABLE_TAIL_SPREAD = 4

# The edge of the indifference zone

#: The prior's point mass at a difference of δ, as a multiple of the flat prior's mass on one δ.
EDGE_MASS = 1.4
#: That mass is divided by the pair's distance in estimated rank to this power.
EDGE_DECAY = 1.5

# The means that a result shows

#: An adjusted mean outside the plain interval of this α is implausible.
IMPLAUSIBLE_ALPHA = 0.01
#: So is one that differs from the plain mean by this factor, if the output has one sign.
IMPLAUSIBLE_FACTOR = 2

# AdaptiveAllocation

#: Near the end, a batch is this share of the simulations so far.
LAST_BATCH_SHARE = 0.025
#: It is never more than this share of them.
LARGEST_BATCH_SHARE = 0.3
#: Nor is it smaller than this.
LEAST_BATCH = 8
#: Those simulations count as at most this multiple of the ones of the alternatives in doubt.
ACTIVE_MULTIPLE = 6
#: A batch is at most this share of the replications of the alternatives in doubt.
ACTIVE_GROWTH = 0.5
#: The simulations that a limit leaves are spent in at least this many batches.
BATCHES_TO_LIMIT = 7
#: A pair is in doubt above this multiple of its equal share of α. Most pairs end far below their
#: share, which leaves room for the others.
TOLERATED_DOUBT = 1.5
#: Beyond this multiple of a rival's count, an alternative's own error hardly matters to their pair.
USEFUL_LEAD = 3
#: The least part of a pair's doubt that goes to its better-sampled side.
LEAST_SHARE_AHEAD = 0.02
#: The least part that goes to its other side.
LEAST_SHARE_BEHIND = 0.2

# The frequentist guarantee

#: The replications of each alternative in the first stage.
FREQUENTIST_FIRST_STAGE = 5
#: The squared scales of the half-normal priors on the effect size.
EFFECT_SCALES = (1e-4, 0.004, 0.05, 0.5, 6, 100)
#: The weights of those priors in the mixture.
EFFECT_WEIGHTS = (0.03, 0.07, 0.25, 0.35, 0.22, 0.08)
#: By the number of alternatives, the share of α for the bet that a rival is δ behind. Among many,
#: most are far behind, where the mixture does the work. Sizes between are interpolated.
BET_SHARES = {100: 0.8, 10_000: 0.2}
#: The parts of its wealth that each bet on a bounded output can lose on one scenario.
STAKES = (0.95, 0.7, 0.4, 0.2, 0.08, 0.03, 0.01, 0.002, 1e-4)
#: `PairedAllocation` lets a pair grow by this times the share of its log evidence that is missing.
PAIR_GROWTH = 0.3
#: The least and the most by which a pair grows in one batch, as a share of its scenarios.
PAIR_GROWTH_RANGE = (0.02, 0.25)
