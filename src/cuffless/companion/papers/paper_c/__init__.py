"""Paper C: DeepRNN on seven features of each beat."""

from cuffless.companion.papers.paper_c.claims import CLAIMS
from cuffless.companion.papers.paper_c.experiments import (
    fit_tables,
    gradients_in_training,
    trained_gradients,
    untrained_gradients,
    within_limits,
)
from cuffless.companion.papers.paper_c.multi_day import (
    at_visit,
    fit_follow_ups,
    follow_ups,
    pretraining_cases,
    score_visits,
)
from cuffless.companion.papers.paper_c.published import RMSE, VISITS, method
