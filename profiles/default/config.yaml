# Snakemake applies this profile to every run here, local or not. The workflow also runs without it.

# Lets --configfile be in UTF-16, and leaves it to ssr to name a faulty line.
__use_yte__: true
__definitions__:
  - from ssr_core.workflow import STYLESHEET, prepare_snakemake
  - prepare_snakemake()

cores: all
scheduler: greedy       # the default solver is slow on thousands of jobs
show-failed-logs: true
report-stylesheet: ?STYLESHEET

# ssr tracks what is current by content, and holds a lock that a kill -9 cannot leave behind.
# So a rerun needs neither --unlock nor --rerun-incomplete.
rerun-triggers: [mtime]
rerun-incomplete: true
nolock: true
