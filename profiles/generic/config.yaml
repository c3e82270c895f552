# For PBS, Torque, SGE and LSF. schedulers.py finds out which you have, and holds its commands.
executor: cluster-generic
cluster-generic-submit-cmd: submit.py
cluster-generic-status-cmd: status.py
cluster-generic-cancel-cmd: cancel.py
jobs: 100
latency-wait: 60

# The most cores for one job. Small samples go eight to a job, as many at once as that allows.
cores: 4
group-components: [small_samples=8, parents=32, counts=32, exports=16]
