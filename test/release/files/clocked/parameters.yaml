/**:
  ros__parameters:
    scenario: search.yaml
    backend: mavros
    out: clocked
    seed: 0
    controller: ''
    until_e: 0.0
    autostart: true
    resume: ''
    respawn: false
    detector: true
    bridges: false
    pose_timeout: 2.0
    use_sim_time: false
    rviz: false
    arm: true
    px4: ''
    simulator: sih
    gui: false
    fcu_urls: ''
    first_system_id: 1
    attach: /{vehicle}/mavros
    datum: ''
