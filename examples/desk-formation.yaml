# Four desk robots keep a square of 0.5 m at up to 0.5 m/s, clear of two obstacles and of each other.
name: desk-formation
vehicle: {kind: unicycle, radius: 0.1}
dt: 0.05
steps: 200
agents:                                     # numbered from 1, as drive --agent takes them
  - {start: [0.5, 0, 0], goal: [3, 0.6, 0]}
  - {start: [0.5, 0.5, 0], goal: [3, 1.1, 0]}
  - {start: [0, 0.5, 0], goal: [2.5, 1.1, 0]}
  - {start: [0, 0, 0], goal: [2.5, 0.6, 0]}
formation:
  edges: [[2, 1], [4, 1], [2, 3], [4, 3]]   # each keeps the offset that its two goals have
start_variance: [0.0001, 0.0001, 0.001]     # this and what follows hold for each agent
noise_variance: [0.00001, 0.00001, 0.0001]
limits:
  speed: [-0.5, 0.5]
  turn_rate: [-2.5, 2.5]
cost:
  state: [1, 1, 0.3]
  input: [10, 1]
  terminal: [2000, 2000, 50]
  formation: 100
  obstacle: 50
  limit: 50
obstacles:
  - {center: [1.1, 1.05], radius: 0.2}
  - {center: [2.4, -0.05], radius: 0.2}
policy:
  structure: {1: [2, 4], 2: [1, 3], 3: [2, 4], 4: [1, 3]}   # each sees the two beside it
risk: 0.001
