# A small differential-drive robot drives round two obstacles. Units are SI.
# Try it in simulation:  flightctl hil FILE.yaml
name: unicycle
vehicle:
  kind: unicycle
  radius: 0.1                 # m
dt: 0.05                      # s in one step
duration: 12                  # s

start: [0, 0, 0]              # x, y, and the heading in radians, anticlockwise from x
goal: [2.4, 0.6, 0]
start_variance: 0.0001        # one number stands for every entry
noise_variance: [0.00001, 0.00001, 0.00005]   # added at every step

limits:
  speed: [-0.2, 0.5]          # m/s
  turn_rate: [-2, 2]          # rad/s
obstacles:
  - {center: [0.9, 0.05], radius: 0.15}
  - {center: [1.7, 0.95], radius: 0.15}

cost:                         # weights on squared errors: more state is brisker, more input gentler
  state: [1, 1, 0.1]
  input: [4, 0.5]
  terminal: [100, 100, 10]
risk: 0.01                    # the largest acceptable chance of a collision, on the model
