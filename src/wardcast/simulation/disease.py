"""The disease and the society that it spreads in.

The values are the defaults of Covasim 3.1.9 for a hybrid population in Sweden (Kerr et al. 2021, PLOS Computational
Biology 17(7):e1009149; MIT licence), which cites a source for each.
"""

import numpy as np

# The mean and the standard deviation, in days, of each log-normal duration.
DURATIONS = {
    "exp2inf": (4.5, 1.5),
    "inf2sym": (1.1, 0.9),
    "sym2sev": (6.6, 4.9),
    "sev2crit": (1.5, 2.0),
    "asym2rec": (8.0, 2.0),
    "mild2rec": (8.0, 2.0),
    "sev2rec": (18.1, 6.3),
    "crit2rec": (18.1, 6.3),
    "crit2die": (10.7, 4.8),
}
PROBABILITIES = ("rel_symp_prob", "rel_severe_prob", "rel_crit_prob", "rel_death_prob")
PARAMETERS = (*DURATIONS, *PROBABILITIES)  # a parameter's number is its place here

# By decade of age. The oldest group of the census, 80 and over, is spread evenly up to 99.
PEOPLE = np.array([1193952, 1127126, 1276929, 1320296, 1264123, 1296645, 1093869, 994243, 266041, 266041])
SUSCEPTIBILITY = np.array([0.34, 0.67, 1.0, 1.0, 1.0, 1.0, 1.24, 1.47, 1.47, 1.47])
# The share of first infections that become symptomatic, severe, critical and fatal.
PROGNOSES = np.array(
    [
        [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.9],
        [0.0005, 0.00165, 0.0072, 0.0208, 0.0343, 0.0765, 0.1328, 0.20655, 0.2457, 0.2457],
        [0.00003, 0.00008, 0.00036, 0.00104, 0.00216, 0.00933, 0.03639, 0.08923, 0.1742, 0.1742],
        [0.00002, 0.00002, 0.0001, 0.00032, 0.00098, 0.00265, 0.00766, 0.02439, 0.08292, 0.1619],
    ]
)

# Contacts. Households are cliques of Poisson size; the other layers are random graphs with this mean degree.
HOUSEHOLD_SIZE = 2.0
SCHOOL_AGES, SCHOOL_CONTACTS = (6, 22), 20
WORK_AGES, WORK_CONTACTS = (22, 65), 16
COMMUNITY_CONTACTS = 20
LAYER_WEIGHTS = (3.0, 0.6, 0.3)  # household, school or work, community

# Individual transmissibility is negative binomial with mean 1, in steps of 0.01.
TRANSMISSIBILITY_DISPERSION, TRANSMISSIBILITY_STEP = 0.45, 0.01
REINFECTED_TRANSMISSIBILITY = 0.59
# Viral load is twice as high in the first 30% of the infectious period, for 4 days at most.
HIGH_LOAD_SHARE, HIGH_LOAD_MOST_DAYS = 0.3, 4
HIGH_LOAD, LOW_LOAD = 2 / (1 + HIGH_LOAD_SHARE), 1 / (1 + HIGH_LOAD_SHARE)

# A first infection's peak antibody level is log-normal, higher after a worse illness; each later one boosts it.
ANTIBODY_LOG2_SD = 2.0
ANTIBODY_MEDIANS = (2.812 * 0.85, 2.812, 2.812 * 1.5)  # asymptomatic, mild, severe
ANTIBODY_BOOST = 1.5
ANTIBODY_GROWTH_DAYS = 21
ANTIBODY_HALF_LIVES = {151: 50.0, 366: 250.0}  # by days since the peak; the rate of decay is linear in between
# The log-odds of protection are a straight line in the log of the antibody level: intercept and slope.
AGAINST_INFECTION = (1.08, 0.967)
AGAINST_SYMPTOMS = (-0.739, 0.038)
AGAINST_SEVERITY = (-0.014, 0.079)
