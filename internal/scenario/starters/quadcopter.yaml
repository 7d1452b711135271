# A PX4 quadcopter flies past obstacles in wind. Units are SI.
# Try it in simulation:  flightctl hil FILE.yaml
name: quadcopter
vehicle:
  kind: quadcopter
  autopilot: px4
  mass: 1.5                   # kg, with the battery
  drag: [0.1, 0.1, 0.2]       # m^2: forward, left, up; `flightctl identify` fits it from a flight
  radius: 0.4                 # m, to the propeller tips
duration: 16                  # s from the start to the goal

# Metres east, north and up from the take-off point. PX4 flies to the start.
start: [0, 0, 5]
goal: [30, 10, 6]

wind:
  mean: [3, -2, 0]            # m/s east, north and up: the way the air moves
  gust_std: 1                 # m/s
limits:
  tilt_deg: 35
  speed: 6                    # m/s over the ground
  min_height: 2

# Every obstacle is a column of unlimited height.
obstacles:
  - {center: [10, 2.5], radius: 2}
  - polygon: [[19, 8], [23, 8], [23, 13], [19, 13]]
# Or take them from QGroundControl; the plan's home position is then the origin:
# fence: site.plan

risk: 0.001                   # the largest acceptable chance of a collision, on the model
