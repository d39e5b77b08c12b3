# Snakemake applies this profile to every run of the workflow, local or not.
cores: all
scheduler: greedy       # the default solver is slow on thousands of jobs
show-failed-logs: true
report-stylesheet: workflow/report/style.css

# ssr tracks what is current by content, and holds a lock that a kill -9 cannot leave behind.
# So a rerun needs neither --unlock nor --rerun-incomplete.
rerun-triggers: [mtime]
rerun-incomplete: true
nolock: true

# Snakemake parses --configfile before the Snakefile starts; it cannot read UTF-16, and does not
# name a faulty line. This leaves the reading to ssr.
__use_yte__: true
__definitions__:
  - import snakemake.settings.types
  - "snakemake.settings.types.load_configfile = lambda path: {}"
