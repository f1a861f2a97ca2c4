"""Paper B: NNOE from the ECG and the PPG together."""

from cuffless.companion.papers.paper_b.claims import CLAIMS
from cuffless.companion.papers.paper_b.clusters import fit_clusters
from cuffless.companion.papers.paper_b.correlation import pulse_timing, spearman_by_lag
from cuffless.companion.papers.paper_b.experiments import fit_channels, search_sizes
from cuffless.companion.papers.paper_b.published import FROM_BOTH, MAE, SPEARMAN, SSE
