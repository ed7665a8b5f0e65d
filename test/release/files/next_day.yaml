version: 1
area: {size: [500, 450], cell: 8, origin: {lat: 46.5003, lon: 8.0005}}
searched: [{run: run}]
vehicle_types:
  quad: {speed: 10, sensor: {type: disc, radius: 25, rate: 0.4}}
vehicles: [{start: [100, 100]}]
controller: {type: greedy, range: 150}
time: {step: 1, duration: 12}
