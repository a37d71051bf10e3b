//! The small circuits, one to a line. Each settles in a fraction of the period of 1 ms.

pub const COMMON: &str = "
Ra# in o# «1 3»k ‹¦tc1=«1 4»m¦tc=«1 4»m,«1 9»u› ‹¦m=3› ‹¦temp=60¦dtemp=15› | Rb# o# 0 1k
Ra# in o# rm# «1 3»k ‹¦tc1=2m› | Rb# o# 0 1k | .model rm# r (r=«1.5 2» tc1=«1 4»m ‹¦tc2=9u› ‹¦tnom=50›)
Ra# in o# rm# «1 3»k | Rb# o# 0 1k | .model rm# r (tce=«0.1 0.3»)
Ra# in o# rm# l=«10 30»u ‹¦w=«2 4»u› | Rb# o# 0 1k | .model rm# r (rsh=«50 200» narrow=«0.1 0.5»u ‹¦defw=5u›)
Ca# in o# «20 40»n ‹¦tc1=3m› ‹¦m=2› ‹¦temp=80¦dtemp=20› | Rb# o# 0 1k
Ca# in o# cm# «20 40»n | Rb# o# 0 1k | .model cm# c (tc1=«1 3»m tc2=5u ‹¦tnom=0›)
Ca# in o# cm# l=«2 3»m w=«2 3»m | Rb# o# 0 1k | .model cm# c (cj=5m ‹¦cjsw=1u› narrow=«0.1 0.5»m)
La# in o# «20 40»m ‹¦tc1=3m› ‹¦m=2› | Rb# o# 0 1k
La# in o# lm# «20 40»m | Rb# o# 0 1k | .model lm# l (tc1=«1 3»m)
Ra# in a# 1k | La# a# 0 «20 40»m | Lb# o# 0 «5 20»m | K# La# Lb# «-0.9 0.9» | Rb# o# 0 1k
Ca# in o# {«20 40»n*(1+0.3*sin(6283.185307*time))} | Rb# o# 0 1k
La# in o# {«20 40»m*(1+0.3*sin(6283.185307*time))} | Rb# o# 0 1k
Ca# in o# C={«20 40»n*(1+0.1*V(in,o#))} | Rb# o# 0 1k
Ca# in o# Q={«20 40»n*tanh(V(in,o#))} | Rb# o# 0 1k
Ra# in o# {1k*(1+V(y))} ‹¦tc1=2m› | Rb# o# 0 1k
Ra# in o# {1k+«2 5»*temper} | Rb# o# 0 1k
V# o# 0 ‹¦DC 3¦DC 0 AC 1› SIN(«-1 1» «1 2» 2k ‹¦0.1m¦0.2m 0 «10 80»›) | R# o# 0 1k
V# o# 0 PULSE(«-1 0» «1 2» «0 20»u «150 200»u «150 200»u «250 300»u 1m) | R# o# 0 1k
V# o# 0 PULSE(0 1 -0.2m 0.4m 0.5m ‹0¦1n› 1m) | R# o# 0 1k
V# o# 0 SFFM(«0 1» «1 2» 3k «0.5 5» 1k) | R# o# 0 1k
V# o# 0 PWL(0 0 0.3m «1 2» 0.5m «-1 0» 1m 0) r=0 ‹¦td=0.1m› | R# o# 0 1k
V# o# 0 PWL(0 3 0.5m 0 0.7m «1 2» 1m 0) r=0.5m | R# o# 0 1k
V# o# 0 EXP(0 «1 2» 10u 20u 0.2m 30u) | R# o# 0 1k
I# 0 o# SIN(0 «1 2»m 1k) | R# o# 0 1k
E# o# 0 in y «-2 2» | R# o# 0 1k
G# o# 0 in y «1 2»m ‹¦m=2› | R# o# 0 1k
Va# in a# 0 | Ra# a# 0 1k | F# o# 0 Va# «1 2» | R# o# 0 1k
Va# in a# 0 | Ra# a# 0 1k | H# o# 0 Va# «1 2»k | R# o# 0 1k
E# o# 0 POLY(2) in 0 y 0 «0 1» «0 1» «0 1» «0 1» «0 1» «0 1» | R# o# 0 1k
G# o# 0 POLY(1) in 0 «0 1»m «0 1»m «0 1»m «0 1»m | R# o# 0 1k
G# o# 0 VALUE={V(in)*V(y)*«1 2»m} | R# o# 0 1k
E# o# 0 TABLE {V(in)} = (-30,«-9 -5») (30,«5 9») | R# o# 0 1k
B# o# 0 I={V(in)*«1 2»m} ‹¦m=2› | R# o# 0 1k
X# in o# s# m=«2 4» | Rb# o# 0 1k | .subckt s# a b | R1 a c 2k | L1 c b 30m | C1 a b 10n | I1 a b 0.1m | .ends
X# in o# s# m=3 | Rb# o# 0 1k | .subckt s# a b params: m=2 | R1 a b 4k ‹¦m={m}› | .ends
X# in o# s# m=3 | Rb# o# 0 1k | .subckt s# a b | R1 a b 4k m=2 | .ends
X# in o# s# m=3 | Rb# o# 0 1k | .subckt s# a b | X1 a b t# ‹¦m=2› | .ends | .subckt t# a b | R1 a b 9k | .ends
.param p#=«2 3»k | X# in o# s# r={p#} | Rb# o# 0 1k | .subckt s# a b params: r=1 k=2 | .param q={k*r} | R1 a b {q} | .ends
X# in o# s# m=3 | Rb# o# 0 1k | .subckt s# a b | V1 a c 0 | R1 c b 4k | F1 a b V1 1 | .ends
.param p#=1k | Ra# in o# {p#} | Rb# o# 0 1k | .param p#=2k
X# in o# s# | Rb# o# 0 1k | .subckt s# a b params: r=1k | .param r=2k | R1 a b {r} | .ends
.func f#(x,y) {x*y+«1 2»} | B# o# 0 V={f#(V(in),2)} | R# o# 0 1k
";

pub const NGSPICE: &str = "
Ra# in o# rm# | Rb# o# 0 1k | .model rm# r (‹r¦res¦resistance›=«1 3»k ‹¦scale=2¦tc1=2m temp=70¦tc1=2m dtemp=9›)
Ra# in o# rm# ‹¦l=20u› | Rb# o# 0 1k | .model rm# r (rsh=«500 900» short=1u ‹¦dw=1u› ‹¦w=4u›)
Ra# in o# 1k scale=«2 3» | Rb# o# 0 1k
Ca# in o# cm# ‹¦20n› | Rb# o# 0 1k | .model cm# c (cap=«30 40»n ‹¦tc1=2m›)
Ca# in o# cm# l=3m w=2m | Rb# o# 0 1k | .model cm# c (thick=«5 9»n ‹¦di=7› ‹¦del=0.1m¦short=0.3m›)
La# in o# lm# ‹¦20m› | Rb# o# 0 1k | .model lm# l (ind=«30 40»m ‹¦tc1=2m›)
La# in o# lm# ‹¦nt=500› | Rb# o# 0 1k | .model lm# l (‹csect=1m¦dia=40m› length=‹20m¦90m› nt=400 mu=«2 4»)
V# o# 0 DC 0 SIN(0 1 1k 0 0 0) AC 1 ACPHASE 0 | R# o# 0 1k
V# o# 0 dc 0 sin(0 1 1k) ac 1 portnum 1 ‹¦z0 «20 90»› | R# o# 0 50
V# o# 0 SFFM(0 1 3k «0.5 2» 1k 0.1m «10 80» «10 80») | R# o# 0 1k
V# o# 0 AM(«0 1» «1 2» «0.2 0.8» 1k 3k ‹¦0.1m¦0 20 30›) | R# o# 0 1k
I# 0 o# 1m m=«2 3» | R# o# 0 1k
B# o# 0 V=V(in) ‹¦tc1=2m› ‹¦m=2› | R# o# 0 1k
E# o# 0 vol='V(in)*«1 2»' | R# o# 0 1k
Ra# in o# 1k | Rb# o# gnd 1k | Rc# gnd 0 1k
X# in o# y s# | Rb# o# 0 1k | .subckt s# a b gnd | R1 a b 1k | R2 b gnd 1k | .ends
X# in o# s# m=3 | Rb# o# 0 1k | .subckt s# a b | R1 a b 4k m={m} | .ends
.param p#=7k | X# in o# s# ‹¦p#=3k› q={p#} | Rb# o# 0 1k | .subckt s# a b params: p#=1k q=1 | R1 a b {q} | .ends
.param p#={‹(-2)**3¦pow(-2,3)¦pwr(-2,3)¦2^3¦7\\2¦-2**2¦int(-2.7)¦nint(2.4)¦7%4›} | V# o# 0 {p#} | R# o# 0 1k
Vz# z# 0 0 | B# o# 0 V=u(V(z#)) | R# o# 0 1k
";

pub const NGSPICE_SETTINGS: &str = "‹.temp $T¦.options temp=$T¦.temp $T | .options temp=70¦.options temp=70 | .options temp=$T\
¦.options temp=$T temp=70¦Xt t temp | .subckt temp a | R1 a 0 1 | .temp $T | .ends› | \
‹.options tnom=10¦*›";

/// ngspice's shunts also reach the nodes that it makes for expressions and for `rseries`, so they are tried without.
pub const PLAIN: &str = "
Ra# in a# 1k | La# a# o# «20 40»m ‹¦m=2› | Rb# o# 0 1k
X# in o# s# ‹¦m=3› | Rb# o# 0 1k | .subckt s# a b | R1 a c 2k | L1 c b 30m | .ends
";
pub const ADDED_ELEMENTS: [&str; 2] = [".options rshunt=«10 30»k cshunt=«1 5»n", ".options rseries=«50 150»"];

pub const XYCE: &str = "
Ca# in o# cm# «10 20»n ‹¦age=1000› | Rb# o# 0 1k | .model cm# c (c=«1.5 2»)
La# in o# lm# «10 20»m | Rb# o# 0 1k | .model lm# l (l=«1.5 2»)
I# 0 o# PWL(0 0 0.3m «1 2»m 1m 0) r=0 ‹¦td=0.1m› | R# o# 0 1k
V# o# 0 PAT(«1 2» 0 0 10u 10u 0.25m b0110 R=-1) | R# o# 0 1k
E# o# 0 POLY(2) in 0 y 0 0 0 0 «0 1» «0 1» «0 1» «0 1» | R# o# 0 1k
E# o# 0 TABLE {V(in)} = (-1,«-2 -1») (0.5,0) (1,«1 2») | R# o# 0 1k
S# in o# y 0 sm# | R# o# 0 1k | .model sm# vswitch (ron=100 roff=10k von=1.5 voff=0.5)
Ra# in o# 1k | Rb# o# gnd 1k | Rc# gnd 0 1k
.param p#=7k | X# in o# s# p#=3k q={p#} | Rb# o# 0 1k | .subckt s# a b params: p#=1k q=1 | R1 a b {q} | .ends
";

pub const XYCE_SETTINGS: &str = "‹.options device temp=$T¦.options device temp=$T | .options device temp=70¦.options device temp=$T | .temp 70› | ‹*¦.options device tnom=10›";

/// `x` swings about zero, and `p` is positive.
pub const COMMON_FUNCTIONS: &str = "abs(x) sqrt(p) exp(x) ln(p) log(p) log10(p) sin(x) cos(x) tan(x/3) asin(x/3) acos(x/3) \
    atan(x) sinh(x) cosh(x) tanh(x) asinh(x) acosh(p+1) atanh(x/3) min(x,p) max(x,p) sgn(x) uramp(x) floor(x) ceil(x) \
    nint(x) x**2 x**3 p**x -x**2 (p+0.1)**2**0.5 pow(x,3) pow(p,x) pwr(x,3) pwr(p,1.5) (x>p)?x:p (x<=0.5)?1:2 x-p-1 x/p/2";
pub const NGSPICE_FUNCTIONS: &str = "x^3 p^x u(x-0.1) u2(x) gt0(x) le0(x) (x>0)&&(p>1) (x>0)||(p>1) !(x>0) \
    ternary_fcn(x>0,x,p) pwl(x,-1,0,0,1,1,3) pwr(x,2) pwr(x,1.5) x**1.5 x*pi+e";
pub const XYCE_FUNCTIONS: &str = "stp(x) int(x) if(x>0,x,p) limit(x,-1,1) limit(x,1,-1) pwrs(x,1.5) sign(p,x) atan2(x,p) \
    fmod(x,0.7) if((x>0)&(p>1),1,2) if((x>0)|(p>1),1,2) if((x>0)^(p>1),1,2) table(x,-1,0,0,1,1,3) m(x) x*vt";

/// A circuit for each of these expressions.
pub fn expressions(lists: &[&str]) -> String {
    let cell = |expression: &str| {
        let words = expression.split_inclusive(|c: char| !c.is_ascii_alphanumeric() && c != '_').map(|word| match word
            .split_at(word.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(word.len()))
        {
            ("x", after) => format!("V(in){after}"),
            ("p", after) => format!("V(y){after}"),
            _ => word.to_owned(),
        });
        format!(
            "B# o# 0 V={{«1 2»*({})}} | R# o# 0 1k\n",
            words.collect::<String>().replace('?', " ? ").replace(':', " : ")
        )
    };
    lists.iter().flat_map(|list| list.split_whitespace()).map(cell).collect()
}
