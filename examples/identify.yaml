# A flight to learn the vehicle from: a climbing slalom round walls that need not exist.
# It takes an open field of 75 by 75 m. Fly it in calm air, and give its .tlog to `flightctl identify`.
name: identify
vehicle: {kind: quadcopter, autopilot: px4, mass: 1.5, drag: [0.1, 0.1, 0.2], radius: 0.4}
duration: 48
start: [0, 0, 8]
goal: [60, 55, 16]
wind: {mean: [2, -1, 0], gust_std: 0.5}
limits: {tilt_deg: 35, speed: 9, min_height: 4}
obstacles:
  - {polygon: [[-8, -8], [67, -8], [67, 67], [-8, 67]], keep_in: true}
  # To and fro, east and west.
  - polygon: [[-9, 5], [45, 5], [45, 6], [-9, 6]]
  - polygon: [[6, 17], [68, 17], [68, 18], [6, 18]]
  # Then north and south.
  - polygon: [[6, 18], [7, 18], [7, 54], [6, 54]]
  - polygon: [[21, 30], [22, 30], [22, 68], [21, 68]]
  - polygon: [[36, 18], [37, 18], [37, 54], [36, 54]]
  - polygon: [[51, 30], [52, 30], [52, 68], [51, 68]]
