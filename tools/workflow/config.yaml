# A Snakemake profile: name this folder with --profile.
rerun-incomplete: true # redo the jobs that an interruption cut short
keep-going: true # one bad file does not stop the others
rerun-triggers: [mtime, input] # a new ransack or workflow is no reason to compress again
max-status-checks-per-second: 1 # above 1, as by default, --slurm asks after only one job every 33 seconds
