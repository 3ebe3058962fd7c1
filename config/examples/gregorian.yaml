# A receiving array at the second focus of a 13.5 m offset Gregorian, whose mirrors are close to those of MeerKAT.
# The subreflector's rim is wider than the rays need, so that less of each beam spills past it.
name: gregorian
frequency: 1 GHz
reflector:
  diameter: 13.5 m
  focal_length: 5.48617 m
  offset: 6.75 m
  subreflector: {eccentricity: 0.2917, foci_distance: 1.4243 m, half_angle_deg: 60}
  blockage: subreflector
feed:
  element: {model: cosine, exponent: 1}
  polarization: x
  array: {layout: square, size: [5, 5], spacing: 0.6 lambda}
receiver: {noise_k: 15, ground_k: 290, sky_k: 6, elevation_deg: 60}   # +x is up, so the feed is on the low side
sweep:
  defocus: [-0.5 lambda, 0 lambda, 0.5 lambda]
  scan_theta_deg: [0, 1]
  scan_phi_deg: [0, 90, 180]
synthesis:
  - {method: least_squares}
  - {method: max_gain}
  - {method: max_sensitivity}
