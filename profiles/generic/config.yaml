# For PBS, Torque, SGE and LSF. schedulers.py finds out which you have, and holds its commands.
executor: cluster-generic
cluster-generic-submit-cmd: submit.py
cluster-generic-status-cmd: status.py
cluster-generic-cancel-cmd: cancel.py
jobs: 100
latency-wait: 60

# The most cores for one job. It takes some seconds to start, which is more than most samples take,
# so a job gets many, and does as many at once as it has cores.
cores: 4
group-components:
  [small_samples=32, medium_samples=8, gates=32, parents=32, counts=32, exports=16]
