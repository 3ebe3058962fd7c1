# A satellite has 19 spot beams in four colours (frequency-reuse groups). All are on at once, and share 61 amplifiers.
name: multibeam
frequency: 20 GHz
reflector: {diameter: 1.2 m, focal_length: 1.8 m, offset: 0.8 m}
feed:
  element: {model: cosine, exponent: 2}
  polarization: lhcp
  array: {layout: hexagonal, rings: 4, spacing: 1.1 lambda}
sweep:
  defocus: [0 mm, 50 mm, 100 mm, 150 mm]
  beams: {lattice: hexagonal, rings: 2, spacing_deg: 0.9}
multibeam: {colours: 4}
synthesis:
  - {method: max_gain}
  - {method: shared_power}
  - {name: isolated, method: shared_power, objective: edge, c_over_i_db: 14}
goal:
  limits: {c_over_i_db: {min: 14}}
