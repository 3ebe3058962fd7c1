# Gravity has bent this dish. How much of the lost gain can an array of 19 elements recover?
name: bent_dish
frequency: 32 GHz
reflector:
  diameter: 0.6 m
  f_over_d: 0.5
  surface_rms: 0.1 mm
  distortion:
    zernike:
      - {n: 2, m: 2, amplitude: 1.6 mm}     # astigmatism
      - {n: 3, m: -1, amplitude: 0.9 mm}    # coma
feed:
  element: {model: half_angle, exponent: 8}
  polarization: rhcp
  array: {layout: hexagonal, rings: 2, spacing: 0.65 lambda}
sweep:
  defocus: {start: -1 lambda, stop: 1 lambda, step: 0.25 lambda}
synthesis:
  - method: max_gain
  - method: least_squares
goal: {maximize: gain_dbi}
