# The elements' pattern comes from horn.cut, and their positions from a CSV file. make_horn.py writes horn.cut.
name: pattern_file
frequency: 12 GHz
reflector: {diameter: 900 mm, f_over_d: 0.6}
feed:
  element: {model: file, path: horn.cut, phase_centre: [0 mm, 0 mm, -8 mm]}
  polarization: x
  array: {layout: custom, file: positions.csv}
sweep:
  defocus: [0 mm, 15 mm, 30 mm]
  scan_theta_deg: [0, 1]
synthesis:
  - {method: least_squares, regularization: 0.001}
  - {name: wide, method: shaped, radius_deg: 1.5}
goal: {maximize: gain_dbi}
