__use_yte__: true
__definitions__:
  - from misty._run.slurm import generic_command, status_command

# sacct where the cluster keeps accounts, or else squeue. If squeue forgets ended jobs too soon as
# well, they are submitted as in the generic profile, and each reports its end in a file.
?if status_command():
  executor: slurm
  slurm-status-command: ?status_command()
  slurm-init-seconds-before-status-checks: 5
?else:
  executor: cluster-generic
  cluster-generic-submit-cmd: ?generic_command("submit")
  cluster-generic-status-cmd: ?generic_command("status")
  cluster-generic-cancel-cmd: ?generic_command("cancel")

jobs: 100
latency-wait: 60

# The most cores for one job. It takes some seconds to start, which is more than most samples take,
# so a job gets many, and does as many at once as it has cores.
cores: 4
group-components:
  [small_samples=32, medium_samples=8, gates=32, parents=32, counts=32, exports=16]

# If your cluster needs them:
# default-resources:
#   slurm_account: my_lab
#   slurm_partition: short
