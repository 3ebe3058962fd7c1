# This dish is 200 λ across, and its array has 121 elements. The survey has 1,089 element patterns and 648 beams.
name: large
frequency: 30 GHz
reflector: {diameter: 200 lambda, focal_length: 80 lambda}
feed:
  element: {model: half_angle, exponent: 6}
  polarization: y
  array: {layout: square, size: [11, 11], spacing: 0.6 lambda}
sweep:
  defocus: {start: 0 lambda, stop: 4 lambda, step: 0.5 lambda}
  scan_theta_deg: {start: 0, stop: 1.2, step: 0.15}
  scan_phi_deg: {start: 0, stop: 315, step: 45}
field_of_view_deg: 6
synthesis:
  - {method: least_squares}
goal: {maximize: eirp_dbw, limits: {sidelobe_db: {max: -15}}}
