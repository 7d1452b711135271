# yaml-language-server: $schema=robot.schema.json
# A desk robot on a Raspberry Pi 5, with a TB6612FNG H-bridge and motion capture.
# It needs dtoverlay=pwm-2chan,pin=12,func=4,pin2=13,func2=4 in /boot/firmware/config.txt.
# This wiring has not been built: check yours with `flightctl drive --check`.
#
#   header  name    goes to
#   32      GPIO12  PWMA (left)          33  GPIO13  PWMB (right)
#   29      GPIO5   AIN1                 38  GPIO20  BIN1
#   31      GPIO6   AIN2                 40  GPIO21  BIN2
#   36      GPIO16  STBY, with 10 kOhm to ground
#   11      GPIO17  left encoder A       16  GPIO23  right encoder A
#   13      GPIO27  left encoder B       18  GPIO24  right encoder B
#   37      GPIO26  emergency stop: a normally closed switch to ground
#   22      GPIO25  heartbeat: the trigger of a cut-off in the motors' supply
#   1       3.3 V   VCC and the encoders 6   ground  GND, the encoders and the battery's minus
name: h-bridge
wheels:
  radius: 0.033               # m; or [left, right]
  track: 0.15                 # m between the wheels
motors:
  driver: h-bridge
  top_speed: 0.9              # m/s of the rim at full duty
  dead_band: 0.1              # the largest duty that turns nothing
  lag: 0.08                   # s to reach 63% of a new speed
  enable: GPIO16
  # `ls -l /sys/class/pwm/*/device` shows the chip. On a Pi 4 it is fe20c000.pwm.
  left: {chip: 1f00098000.pwm, pwm: 0, forward: GPIO5, backward: GPIO6}
  right: {chip: 1f00098000.pwm, pwm: 1, forward: GPIO20, backward: GPIO21, reversed: true}
encoders:
  counts_per_turn: 1320       # every edge of both lines: 11 pulses x 4 x a gear ratio of 30
  left: {a: GPIO17, b: GPIO27}
  right: {a: GPIO23, b: GPIO24, reversed: true}
pose:                         # leave this out to drive on odometry alone
  link: udpin://0.0.0.0:14560
  latency: 0.02
safety:
  emergency_stop: GPIO26
  heartbeat: GPIO25
team:                         # by agent. These suit --simulate; for real robots write robot1.local:14601 and so on.
  addresses: [127.0.0.1:14601, 127.0.0.1:14602, 127.0.0.1:14603, 127.0.0.1:14604]
