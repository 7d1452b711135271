# Every key that goes with an autopilot.
name: everything
vehicle:
  kind: quadcopter
  autopilot: px4
  radius: 0.35
  mass: 2
  drag: [0.05, 0.06, 0.2]
  linear_drag: [0.3, 0.3, 0]
  air_density: 1.1
  hover_thrust: 0.42
  rate_lag: 0.05
  yaw_rate_lag: 0.15
  thrust_lag: 0.04
  delay: 0.02
  position_error: 0.1
dt: 0.05
duration: 20
origin: {latitude_deg: 47.397742, longitude_deg: 8.545594}
start: [0, 0, 5]
goal: {latitude_deg: 47.398, longitude_deg: 8.546, height: 8}
wind: {mean: [2, -1, 0], mean_std: 0.5, gust_std: 1.2, gust_time: 4}
limits: {tilt_deg: 30, speed: 6, min_height: 2, max_height: 30, vz: [-2, 3], body_rate: 2, yaw_rate: 1, thrust: [8, 30]}
obstacles:
  - {center: {latitude_deg: 47.39787, longitude_deg: 8.5458}, radius: 2}
  - {center: [0, 0], radius: 100, keep_in: true}
  - polygon: [[5, 10], [8, 10], [8, 14]]
  - {polygon: [[-10, -10], [60, -10], [60, 50], [-10, 50], [-10, -10]], keep_in: true}
cost: {input: [1, 1, 2, 0.1], obstacle: 30, limit: 20}
barrier: {gamma: 2, epsilon: 0.5}
policy: {basis: obstacle-aware, radius_std: 0.2, time_invariant: true}
solver: {method: fgpiic, max_iterations: 80, free_alpha: true}
risk: 0.01
