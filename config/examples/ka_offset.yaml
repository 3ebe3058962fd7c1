# A satellite's Ka-band downlink uses an offset dish with a hexagonal, circularly polarized array.
name: ka_offset
frequency: 20 GHz
reflector: {diameter: 1.2 m, focal_length: 1.2 m, offset: 0.8 m, blockage: array}
feed:
  element: {model: cosine, exponent: 2}
  polarization: rhcp                # the dish reverses this, so the beam is left-handed
  array: {layout: hexagonal, rings: 3, spacing: 0.8 lambda}
sweep:
  defocus: [0 mm, 30 mm, 60 mm]
  scan_theta_deg: [0, 0.5]
  scan_phi_deg: [0, 90]
  frequency: [19 GHz, 21 GHz]
synthesis:
  - {method: max_gain}
  - name: flight
    method: constrained
    sidelobe_db: -22
    cross_pol_db: -27
    objective: eirp
  - {name: phase_5_bit, method: phase_only, phase_bits: 5}
goal: {maximize: eirp_dbw, limits: {sidelobe_db: {max: -20}}}
