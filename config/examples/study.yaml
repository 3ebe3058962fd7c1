# This study compares twelve designs, to choose the array's size, its spacing and the dish's f/D.
name: study
frequency: 12 GHz
reflector: {diameter: 0.6 m, f_over_d: 0.4}
feed:
  element: {model: half_angle, exponent: 6}
  array: {layout: square, size: [5, 5], spacing: 0.5 lambda}
vary:
  feed.array.size: [[3, 3], [4, 4], [5, 5]]
  feed.array.spacing: [0.5 lambda, 0.65 lambda]
  reflector.f_over_d: {start: 0.4, stop: 0.5, step: 0.1}
sweep:
  defocus: {start: 0 lambda, stop: 2 lambda, step: 0.5 lambda}
  scan_theta_deg: [0, 2]
  scan_phi_deg: [0, 45]
synthesis:
  - {method: max_gain}
  - {method: least_squares}
goal:
  maximize: eirp_dbw
  limits: {sidelobe_db: {max: -18}}
  refine: true
keep_basis: false
