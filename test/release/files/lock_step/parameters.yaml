/**:
  ros__parameters:
    scenario: search.yaml
    backend: sim
    out: lock_step
    seed: 0
    controller: ''
    until_e: 0.0
    autostart: true
    resume: ''
    respawn: false
    detector: true
    bridges: true
    pose_timeout: 2.0
    use_sim_time: false
    rviz: false
    speed_up: 4.0
    live: false
