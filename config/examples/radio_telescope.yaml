# A phased-array feed at the prime focus of a 25 m radio telescope, in the hydrogen line.
# On receive, amplifier power does not matter: the goal is aperture efficiency at the edge of the field.
name: radio_telescope
frequency: 1.42 GHz
reflector: {diameter: 25 m, f_over_d: 0.35, blockage: array}
feed:
  element: {model: cosine, exponent_e: 1.2, exponent_h: 0.8}
  polarization: x
  array: {layout: square, size: [8, 7], spacing: 11 cm}
sweep:
  defocus: {start: -10 cm, stop: 20 cm, step: 10 cm}
  scan_theta_deg: [0, 0.5, 1]
  scan_phi_deg: [0, 90]
synthesis:
  - {method: max_gain}
  - name: quiet                     # a null on a known interferer
    method: constrained
    sidelobe_db: -20
    zero_slope: true
    nulls: [{theta_deg: 2.5, phi_deg: 45, radius_deg: 0.1, depth_db: -35}]
goal:
  maximize: aperture_efficiency
  limits: {spillover_efficiency: {min: 0.9}}
