# One desk robot crosses a room at up to 0.5 m/s, between three obstacles.
name: desk-robot
vehicle: {kind: unicycle, radius: 0.1}
dt: 0.05
steps: 240
start: [0, 0, 0.3]                          # x, y, heading
start_variance: [0.0001, 0.0001, 0.001]     # it is put down to within about 1 cm and 2 degrees
goal: [3, 1, 0]
noise_variance: [0.00001, 0.00001, 0.0001]  # added at every step
limits:
  speed: [-0.5, 0.5]
  turn_rate: [-2.5, 2.5]
cost:
  state: [1, 1, 0.3]
  input: [10, 1]
  terminal: [2000, 2000, 50]
  obstacle: 50
  limit: 50
obstacles:
  - {center: [0.9, 0.45], radius: 0.2}
  - {center: [1.9, 0.1], radius: 0.2}
  - {center: [2.0, 1.3], radius: 0.2}
risk: 0.001
