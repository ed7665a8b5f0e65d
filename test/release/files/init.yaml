# A search of map.geojson. Units are metres and seconds.
# The lines marked CHECK hold guesses: put in your own figures before anyone flies.
version: 1

area:
  file: "map.geojson"
  name: "Segment 1"
  # cell: 10  # by default it follows from the camera's swath and the area's size
  no_fly:
    - {file: "map.geojson", name: "No-fly barn"}

# Where the subject may be. Layers are mixed by their weight.
prior:
  - type: lost_person
    center: {lat: 46.502000, lon: 8.003000}  # IPP
    # CHECK: an example. Give your table's distances for 25, 50, 75 and 95 %.
    distances: [800, 1600, 3200, 8000]

# Ground already searched: tracks with their sweep width, or an earlier run.
# searched:
#   - {file: "tracks.gpx", sweep_width: 20}
#   - {run: runs/first}

vehicle_types:
  drone:
    speed: 10  # CHECK
    turn_radius: 10
    endurance: 1800  # CHECK: the longest flight that you allow, take-off to landing
    turnaround: 300  # on the ground, to change the battery
    # CHECK: the field of view across the track, and the chance that one pass finds the subject.
    sensor: {type: camera, fov_deg: 70, tilt_deg: 0, pod: 0.7}

# CHECK: each takes off from its start and returns to it. Altitude is above that start, and the
# missions do not follow the terrain. Flown on their own, they keep apart only by altitude.
vehicles:
  - {name: uav1, start: {lat: 46.501000, lon: 8.001000}, altitude: 60}
  - {name: uav2, start: {lat: 46.501000, lon: 8.000805}, altitude: 70}
  - {name: uav3, start: {lat: 46.500865, lon: 8.001000}, altitude: 80}

controller: {type: refined}
safety: {min_separation: 10}
time:
  step: 2
  duration: 840  # CHECK: the time at hand; a longer one plans more flights
