# A flight to learn the vehicle from: a climbing slalom round walls that need not exist.
# It takes an open field of 70 by 110 m. Fly it in calm air, and give its .tlog to `flightctl identify`.
name: identify
vehicle: {kind: quadcopter, autopilot: px4, mass: 1.5, drag: [0.1, 0.1, 0.2], radius: 0.4}
duration: 90
start: [0, 0, 8]
goal: [50, 58, 20]
wind: {mean: [2, -1, 0], mean_std: 0.5, gust_std: 0.5}
limits: {tilt_deg: 35, speed: 9, min_height: 4}
obstacles:
  - {polygon: [[-8, -8], [59, -8], [59, 99], [-8, 99]], keep_in: true}
  # To and fro, east and west.
  - polygon: [[-9, 5], [38, 5], [38, 6], [-9, 6]]
  - polygon: [[6, 14], [60, 14], [60, 15], [6, 15]]
  - polygon: [[-9, 23], [38, 23], [38, 24], [-9, 24]]
  - polygon: [[6, 32], [60, 32], [60, 33], [6, 33]]
  - polygon: [[-9, 41], [38, 41], [38, 42], [-9, 42]]
  - polygon: [[6, 50], [60, 50], [60, 51], [6, 51]]
  # Then north and south.
  - polygon: [[6, 51], [7, 51], [7, 91], [6, 91]]
  - polygon: [[15, 59], [16, 59], [16, 100], [15, 100]]
  - polygon: [[24, 51], [25, 51], [25, 91], [24, 91]]
  - polygon: [[33, 59], [34, 59], [34, 100], [33, 100]]
  - polygon: [[42, 51], [43, 51], [43, 91], [42, 91]]
