# A Snakemake profile: name this folder with --profile.
rerun-incomplete: true # redo the jobs that an interruption cut short
keep-going: true # one bad file does not stop the others
rerun-triggers: [mtime, input] # a new ransack or workflow is no reason to compress again
