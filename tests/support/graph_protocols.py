"""Protocols with [[looks]] that say all that a simulation needs."""

ONCOLOGY = """
id = "t"
arms = ["control", "active"]

[endpoints.pfs]
kind = "survival"
includes = ["os"]
strata = ["pdl1"]

[endpoints.os]
kind = "survival"

[endpoints.orr]
kind = "binary"
outcome_days = 84

[populations.high]
where = { pdl1 = ["high"] }
share = 0.4

[plan]
subjects = 600
enrollment_days = 540
dropout_per_year = 0.03
starts_on = 2020-01-01
correlation = 0.4

[design]
efficacy = "spending-obrien-fleming"

[hypotheses.pfs]
alpha = 0.01
looks = [1, 2]
planned = 440
planned_at_looks = [330, 440]
spending = "smaller"
passes_to = { os = 0.8, orr = 0.2 }
control_median_days = 210
hazard_ratio = 0.7

[hypotheses.os]
alpha = 0.015
passes_to = { pfs = 0.5, os_high = 0.5 }
control_median_days = 420
hazard_ratio = 0.75
futility = { estimate = [1.0, "none"] }

[hypotheses.os_high]
endpoint = "os"
population = "high"
planned = 160
passes_to = { os = 1 }
hazard_ratio = 0.6

[hypotheses.orr]
looks = [1]
passes_to = { os = 1 }
control_rate = 0.25
treatment_rate = 0.38

[[looks]]
events = { pfs = 330 }
days_after_last_subject = 90

[[looks]]
events = { os = 330 }
on = 2022-05-01

[[looks]]
events = { os = 416 }
latest = 2023-03-31
"""

HIERARCHY = """
id = "t"
arms = ["placebo", "active"]

[endpoints.mace]
kind = "survival"
includes = ["cv_death"]

[endpoints.cv_death]
kind = "survival"

[endpoints.symptoms]
kind = "continuous"
outcome_days = 240

[plan]
subjects = 800
enrollment_days = 400
starts_on = 2020-01-01
ends_on = 2022-07-01
correlation = 0.3

[design]
alpha = 0.025
sequence = ["mace", "cv_death", "symptoms"]
stop_needs = ["mace", "cv_death"]
look_back = false

[hypotheses.mace]
planned = 400
efficacy = { nominal_p = [0.001] }
harm = { z = [2.5] }
control_median_days = 600
hazard_ratio = 0.7

[hypotheses.cv_death]
planned = 220
efficacy = "spending-pocock"
spending = "calendar"
control_median_days = 1300
hazard_ratio = 0.7

[hypotheses.symptoms]
looks = [2]
difference = 2.5
sd = 12

[[looks]]
on = 2021-01-01
every_months = 6
times = 3

[[looks]]
events = { mace = 400 }
on = 2022-09-01
whichever = "earlier"
"""

TWO_DOSES = """
id = "t"
arms = ["control", "low", "high"]
ratio = [2, 1, 1]

[endpoints.failure]
kind = "binary"
higher_is_better = false
margin = 0.1
outcome_days = 30
strata = ["age"]

[endpoints.recovery]
kind = "survival"
higher_is_better = false
max_follow_up_days = 60

[populations.older]
where = { age = ["65-74", "75+"] }
share = 0.5

[plan]
subjects = 400
enrollment_days = 300
dropout_per_year = 0.2
control_rate = 0.3
treatment_rate = 0.25
control_median_days = 25
hazard_ratio = 1.5

[design]
efficacy = { family = "kim-demets", rho = 2 }

[hypotheses.failure_high]
endpoint = "failure"
arm = "high"
alpha = 0.0125
planned = 290
passes_to = { recovery_high = 0.5, failure_low = 0.5 }
harm = { z = [1.0] }

[hypotheses.failure_low]
endpoint = "failure"
arm = "low"
alpha = 0.0125
planned = 290
passes_to = { failure_high = 1 }
futility = { z = [1.0] }

[hypotheses.recovery_high]
endpoint = "recovery"
arm = "high"
population = "older"
planned = 120
futility = { estimate = [1.4] }

[[looks]]
events = { failure_high = 200 }

[[looks]]
days_after_last_subject = 60
"""

BY_THE_CALENDAR = """
id = "t"
arms = ["control", "active"]

[endpoint]
kind = "survival"

[plan]
subjects = 400
enrollment_days = 400
starts_on = 2020-01-01
ends_on = 2022-07-01
control_median_days = 400
hazard_ratio = 0.7

[design]
efficacy = "spending-obrien-fleming"
alpha = 0.025
planned = 260

[[looks]]
on = 2021-03-01
every_months = 6
times = 2

[[looks]]
events = 260
latest = 2022-07-01
"""
