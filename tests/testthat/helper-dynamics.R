# Models of the papers, written out here so that these tests stand by themselves.

# Jost (1998), chapter 5.
scaled_ratio_model <- function(s = 1) {
  process_model(c(N = 0.674, P = 0.319), c(R = 0.5, Q = 0.79, S = s), data.frame(
    rate = c("R * (1 - N / S) * N", "S * N * P / (P + S * N)", "Q * P"),
    N = c(1, -1, 0), P = c(0, 1, -1)
  ))
}

# Bontje et al. (2009), equation 2.4 with alpha = 0.
threshold_model <- function(tau = 0) {
  eaten <- "0.5 * max(0, P - tau) / (5 + max(0, P - tau)) * Z"
  equations(
    c(P = paste("(0.5 * (N_T - P) - 0.1) * P -", eaten), Z = paste("0.5 *", eaten, "- 0.05 * Z")),
    c(P = 1, Z = 1), c(N_T = 5, tau = tau)
  )
}

# Their equation 2.1, in which the initial nutrient makes up the total.
closed_threshold_model <- function(tau = 0) {
  process_model(
    data.frame(name = c("N", "P", "Z"), default = c("0.8 * N_T", "0.1 * N_T", "0.1 * N_T")),
    c(N_T = 5, tau = tau, y = 0.5),
    data.frame(
      rate = c(
        "0.5 * N / (1 + 0.5 * N) * P", "0.5 * max(0, P - tau) / (5 + max(0, P - tau)) * Z",
        "0.1 * P", "0.05 * Z"
      ),
      N = c("-1", "1 - y", "1", "1"), P = c(1, -1, -1, 0), Z = c("0", "y", "0", "-1")
    )
  )
}

# Uszko et al. (2015), appendix C.
sigmoid_model <- function(b = 1) {
  eaten <- "2 * R^b / (1 + 2 * R^b) * C"
  equations(
    c(R = paste("R * (1 - R / K) -", eaten), C = paste("0.5 *", eaten, "- 0.2 * C")),
    c(R = 1, C = 0.5), c(K = 1, b = b)
  )
}

exchange_model <- function() {
  process_model(c(A = 100, B = 1, C = 1), c(k = 0.1), data.frame(
    rate = c("k * A", "0.1 * B * C", "0.1 * B", "0.1 * C"),
    A = c(-1, 1, 0, 0), B = c(1, -1, -1, 1), C = c(0, 0, 1, -1)
  ))
}

# r' = r * growth, where `growth` may read r2, the square of r; the angle turns at `speed`.
polar_model <- function(growth, parameters = NULL, speed = "2 * pi", start = c(x = 0.5)) {
  equations(
    c(x = "x * growth - speed * y", y = "y * growth + speed * x"), start, parameters,
    definitions = c(r2 = "x^2 + y^2", growth = growth, speed = speed)
  )
}

lorenz_model <- function() {
  equations(
    c(x = "10 * (y - x)", y = "x * (rho - z) - y", z = "x * y - 8 / 3 * z"),
    c(x = 1, y = 1, z = 1), c(rho = 28)
  )
}

# Hastings and Powell (1991), Ecology 72: 896-903.
three_level_model <- function() {
  equations(
    c(x = "x * (1 - x) - f1 * y", y = "f1 * y - f2 * z - 0.4 * y", z = "f2 * z - d * z"),
    c(x = 0.8, y = 0.2, z = 8), c(b1 = 3, d = 0.01),
    definitions = c(f1 = "5 * x / (1 + b1 * x)", f2 = "0.1 * y / (1 + 2 * y)")
  )
}
