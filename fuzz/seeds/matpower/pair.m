function mpc = pair
mpc.version = '2';
mpc.baseMVA = 3e2/3; % MVA
mpc.bus = [
 3 3 0 0 0 0 1 1 0 35/sqrt(3) 1 1.1 0.9;
];
mpc.branch = [3, 8, Inf, ...
 0.1];
mpc.bus_name = {'a'};
fixed = 0;
if fixed
 mpc.gen(end, 9) = 0;
end
Vbase = mpc.bus(1, BASE_KV) * 1e3;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
