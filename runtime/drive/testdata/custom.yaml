# A robot whose motors and encoders come from Go.
wheels: {radius: 0.032, track: 0.15}
motors: {driver: custom, top_speed: 1, dead_band: 0, lag: 0.005}
encoders: {counts_per_turn: 1000}
safety: {tick_timeout: 5, stall_timeout: 5, tube_margin: 1}   # lax, as tests may run on a busy computer
