# A phased array at the prime focus of a 25 m radio telescope observes the hydrogen line.
# This config has a receiver and no goal, so the goal is the G/T of the worst scan, at the edge of the field.
name: radio_telescope
frequency: 1.42 GHz
reflector:
  diameter: 25 m
  f_over_d: 0.35
  blockage: array
  struts: {count: 4, diameter: 15 cm, foot_radius: 11 m, first_deg: 45}
feed:
  element: {model: cosine, exponent_e: 1.2, exponent_h: 0.8}
  polarization: x
  array: {layout: square, size: [8, 7], spacing: 11 cm}
receiver: {noise_k: 15, ground_k: 290, sky_k: 6, elevation_deg: 60}
sweep:
  defocus: {start: -10 cm, stop: 20 cm, step: 10 cm}
  scan_theta_deg: [0, 0.5, 1]
  scan_phi_deg: [0, 90, 180, 270]
synthesis:
  - {method: max_gain}
  - {method: max_sensitivity}
  - name: quiet                     # this beam has a null toward a known interferer
    method: constrained
    objective: sensitivity
    sidelobe_db: -20
    zero_slope: true
    nulls: [{theta_deg: 2.5, phi_deg: 45, radius_deg: 0.1, depth_db: -35}]
