# The array of this Ku-band terminal tracks a satellite. Its beam must stay under the envelope of 47 CFR 25.209(a)(2).
# The rule is for the plane of the geostationary arc, which is here the y-z plane. It also lets some far sidelobes
# exceed the envelope, which this mask does not.
name: terminal
frequency: 14.25 GHz
reflector: {diameter: 1.0 m, f_over_d: 0.7, offset: 0.58 m}
feed:
  element: {model: cosine, exponent: 1.2}
  polarization: y
  array: {layout: square, size: [4, 4], spacing: 0.7 lambda}
sweep:
  defocus: [0 mm, 20 mm, 40 mm, 60 mm]
  scan_theta_deg: [0, 0.6]
  scan_phi_deg: [0, 90]
mask:
  - {from_deg: 1.5, to_deg: 7, level_dbi: 29, slope: -25, plane_deg: 90}
  - {from_deg: 7, to_deg: 9.2, level_dbi: 8, plane_deg: 90}
  - {from_deg: 9.2, to_deg: 19.1, level_dbi: 32, slope: -25, plane_deg: 90}
  - {from_deg: 19.1, to_deg: 180, level_dbi: 0, plane_deg: 90}
synthesis:
  - {method: max_gain}
  - {name: masked, method: for_goal}
goal:
  limits:
    mask_margin_db: {min: 0}
    sidelobe_db: {max: -15}         # without this limit, the power goes into lobes beside the mask's plane
