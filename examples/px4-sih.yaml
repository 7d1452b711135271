# For PX4's own simulator, SIH, with its vehicle as it comes. There is no wind in it.
#   flightctl synth examples/px4-sih.yaml -o px4-sih.gains
#   flightctl fly px4-sih.gains --arm --set-params
name: px4-sih
vehicle:
  kind: quadcopter
  autopilot: px4
  mass: 1.0                             # SIH_MASS
  drag: [0, 0, 0]
  linear_drag: [1, 1, 1]                # SIH_KDV: so heavy that 3 m/s takes 17 degrees of tilt
  radius: 0.3
duration: 14
start: [0, 0, 4]
goal: [22, 9, 6]
limits: {tilt_deg: 30, speed: 4, min_height: 2}
obstacles:
  - {center: [7, 2.5], radius: 1.5}
  - {center: [15, 7], radius: 1.5}
risk: 0.001
