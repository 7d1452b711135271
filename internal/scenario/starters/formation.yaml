# Four small differential-drive robots keep a square as they pass an obstacle. Units are SI.
# Try it in simulation:  flightctl hil FILE.yaml
name: formation
vehicle:
  kind: unicycle
  radius: 0.1                 # m; it also keeps the robots clear of each other
dt: 0.05                      # s in one step
duration: 14                  # s

agents:                       # numbered from 1; x, y, and the heading in radians
  - {start: [0.6, 0, 0], goal: [3.2, 0.3, 0]}
  - {start: [0.6, 0.6, 0], goal: [3.2, 0.9, 0]}
  - {start: [0, 0.6, 0], goal: [2.6, 0.9, 0]}
  - {start: [0, 0, 0], goal: [2.6, 0.3, 0]}
formation:
  edges: [[1, 2], [2, 3], [3, 4], [4, 1]]     # each keeps the offset that its two goals have
policy:
  # centralized, decentralized, or the other agents that each agent sees:
  structure: {1: [2, 4], 2: [1, 3], 3: [2, 4], 4: [1, 3]}

# What follows holds for each agent.
start_variance: 0.0001        # one number stands for every entry
noise_variance: [0.00001, 0.00001, 0.00005]   # added at every step
limits:
  speed: [-0.2, 0.5]          # m/s
  turn_rate: [-2, 2]          # rad/s
obstacles:
  - {center: [1.6, -0.1], radius: 0.15}

cost:                         # weights on squared errors: more state is brisker, more input gentler
  state: [1, 1, 0.1]
  input: [4, 0.5]
  terminal: [100, 100, 10]
  formation: 20
risk: 0.01                    # the largest acceptable chance of a collision, on the model
