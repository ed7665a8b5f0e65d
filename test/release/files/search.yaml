version: 1
name: Orchard
area:
  size: [600, 500]
  cell: 10
  origin: {lat: 46.5, lon: 8.0}
  no_fly:
    - polygon: [[520, 420], [560, 420], [560, 460], [520, 460]]
prior:
  - {type: gaussian, center: [280, 220], sigma: [90, 70], weight: 2}
  - {type: lost_person, center: {lat: 46.5025, lon: 8.004}, distances: [40, 80, 130, 220]}
vehicle_types:
  quad: {speed: 10, turn_radius: 20, endurance: 900, sensor: {type: gaussian, intensity: 900, sigma: 16}}
  camera: {speed: 8, turn_radius: 15, sensor: {type: camera, fov_deg: 110, pod: 0.7}}
vehicles:
  - {name: Hawk 1, type: quad, start: [200, 180], heading_deg: 0, altitude: 10}
  - {name: owl, type: camera, start: [330, 290], heading_deg: 180, altitude: 22}
safety: {min_separation: 8}
time: {step: 1, duration: 120}
targets: 100
