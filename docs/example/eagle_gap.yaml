# The invented mountain search of docs/real-search.md. The ground is invented too: never fly this.
version: 1
name: Eagle Gap

area: {file: eagle_gap.json}
terrain: {file: eagle_gap.tif, clearance: 40, ceiling: 120}

prior:
  - type: regions
    file: eagle_gap.json
    regions:
      - {name: Woods, probability: 30, cover: 0.4}
      - {name: Gap, probability: 70}

vehicle_types:
  drone:
    speed: 10
    turn_radius: 10
    climb_rate: 3
    descent_rate: 2
    endurance: 1500
    sensor: {type: camera, fov_deg: 70, pod: 0.7}

vehicles:
  - {name: uav1, start: {lat: 39.754727, lon: -105.686164}, altitude: 70}
  - {name: uav2, start: {lat: 39.754727, lon: -105.686514}, altitude: 70}
  - {name: uav3, start: {lat: 39.754727, lon: -105.685814}, altitude: 70}

controller: {type: refined}
safety: {min_separation: 10}
time: {step: 2, duration: 1500}
