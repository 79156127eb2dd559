"""Every keyword and parameter is used, known to be harmless, or reported. These are the lists."""

from fmo.io.decks.abaqus.cards import Card, folded
from fmo.problem.deck.record import Key


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(word) for word in text.split(",") if word.strip())


# The keywords that are read, with the parameters that are used or change nothing.
_PARAMETERS = {
    "PART": "NAME",
    "ASSEMBLY": "NAME",
    "INSTANCE": "NAME, PART",
    "SYSTEM": "",
    "NODE": "NSET, INPUT, SYSTEM",
    "ELEMENT": "TYPE, ELSET, INPUT",
    "NSET": "NSET, ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED, INPUT",
    "ELSET": "ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED, INPUT",
    "SURFACE": "NAME, TYPE, INTERNAL, COMBINE, TRIM, PROPERTY",
    "TIE": "NAME, POSITION TOLERANCE, ADJUST, TYPE, NO ROTATION, NO THICKNESS, CONSTRAINT RATIO",
    "MATERIAL": "NAME",
    "ELASTIC": "TYPE, MODULI",
    "SOLIDSECTION": "ELSET, MATERIAL, ORIENTATION, CONTROLS",
    "SHELLSECTION": "ELSET, MATERIAL, ORIENTATION, CONTROLS, OFFSET, SECTION INTEGRATION, POISSON",
    "MEMBRANESECTION": "ELSET, MATERIAL, ORIENTATION, CONTROLS, OFFSET, POISSON",
    "RIGIDBODY": "REF NODE, ROT NODE, NSET, ELSET, PIN NSET, TIE NSET, ISOTHERMAL",
    "COUPLING": "CONSTRAINT NAME, REF NODE, SURFACE",
    "KINEMATIC": "",
    "DISTRIBUTING": "WEIGHTING METHOD, COUPLING, ROTATIONAL COUPLING",
    "KINEMATICCOUPLING": "REF NODE",
    "DISTRIBUTINGCOUPLING": "ELSET",
    "MPC": "",
    "TRANSFORM": "NSET, TYPE",
    "AMPLITUDE": "NAME, DEFINITION, TIME, INPUT, SMOOTH",
    "STEP": "NAME, NLGEOM, PERTURBATION, INC, INCF, AMPLITUDE, UNSYMM, SOLVER, EXTRAPOLATION, "
    "CONVERT SDI, THERMAL NETWORK, SHOCK SMOOTHING",
    "STATIC": "SOLVER, DIRECT, STABILIZE, FACTOR, ALLSDTOL, CONTINUE, TIME RESET, "
    "TOTAL TIME AT START",
    "LOADCASE": "NAME",
    "BOUNDARY": "OP, TYPE, AMPLITUDE, TIME DELAY, FIXED, NAME",
    "CLOAD": "OP, AMPLITUDE, FOLLOWER",
    "DLOAD": "OP, AMPLITUDE, FOLLOWER, CONSTANT RESULTANT",
    "DSLOAD": "OP, AMPLITUDE, FOLLOWER, CONSTANT RESULTANT",
}
USED = {keyword: _words(names) for keyword, names in _PARAMETERS.items()}

# Output, solver controls, other physics, and definitions that act only through another keyword.
HARMLESS = _words("""
    HEADING, PREPRINT, PRINT, MONITOR, FILE FORMAT, FILE OUTPUT, OUTPUT, NODE OUTPUT, NODE FILE,
    NODE PRINT, ELEMENT OUTPUT, EL FILE, EL PRINT, CONTACT OUTPUT, CONTACT FILE, CONTACT PRINT,
    ENERGY OUTPUT, ENERGY FILE, ENERGY PRINT, SECTION PRINT, SECTION FILE, FACE PRINT,
    INTEGRATED OUTPUT, INTEGRATED OUTPUT SECTION, MODAL OUTPUT, MODAL PRINT, MODAL FILE,
    SUBSTRUCTURE MATRIX OUTPUT, RETAINED NODAL DOFS, TIME POINTS, RESTART, CONTROLS,
    SOLVER CONTROLS, SECTION CONTROLS, CONTACT CONTROLS, DIAGNOSTICS, BULK VISCOSITY,
    FIXED MASS SCALING, VARIABLE MASS SCALING, HOURGLASS STIFFNESS, TRANSVERSE SHEAR STIFFNESS,
    TRANSVERSE SHEAR, REFINE MESH, PARAMETER, UNIT SYSTEM, EL OUTPUT,
    END PART, END ASSEMBLY, END INSTANCE, END STEP, END LOAD CASE,
    PHYSICAL CONSTANTS, ORIENTATION, DISTRIBUTION, DISTRIBUTION TABLE, NORMAL,
    DENSITY, EXPANSION, CONDUCTIVITY, SPECIFIC HEAT, LATENT HEAT, INELASTIC HEAT FRACTION, DEPVAR,
    ELECTRICAL CONDUCTIVITY, MAGNETIC PERMEABILITY, DIELECTRIC, JOULE HEAT FRACTION,
    FLUID CONSTANTS, SPECIFIC GAS CONSTANT, FLUID SECTION, VALUES AT INFINITY, NETWORK MPC,
    DAMPING, MODAL DAMPING, GLOBAL DAMPING, SELECT EIGENMODES, SELECT CYCLIC SYMMETRY MODES,
    MASS, ROTARY INERTIA, NONSTRUCTURAL MASS, HEATCAP, DASHPOT, SPRING, GAP, SURFACE SECTION,
    CONNECTOR SECTION, CONNECTOR BEHAVIOR, CONNECTOR ELASTICITY, CONNECTOR DAMPING,
    CFLUX, DFLUX, DSFLUX, FILM, SFILM, CFILM, FILM PROPERTY, RADIATE, SRADIATE, CRADIATE,
    VIEWFACTOR, SURFACE INTERACTION, SURFACE BEHAVIOR, FRICTION, CONTACT DAMPING, CLEARANCE,
    GAP CONDUCTANCE, GAP HEAT GENERATION, GAP RADIATION, CHANGE FRICTION, CHANGE CONTACT TYPE,
    CHANGE SURFACE BEHAVIOR, CONTACT INCLUSIONS, CONTACT EXCLUSIONS, CONTACT PROPERTY ASSIGNMENT,
    CYCLIC SYMMETRY MODEL, USER ELEMENT, DESIGN VARIABLES, DESIGN RESPONSE, OBJECTIVE, CONSTRAINT,
    FILTER, GEOMETRIC CONSTRAINT, GEOMETRIC TOLERANCES, CORRELATION LENGTH
""")

# Analyses that are not static. Their steps are left out.
OTHER_PROCEDURES = _words("""
    FREQUENCY, COMPLEX FREQUENCY, BUCKLE, DYNAMIC, MODAL DYNAMIC, STEADY STATE DYNAMICS, GREEN,
    RANDOM RESPONSE, RESPONSE SPECTRUM, VISCO, HEAT TRANSFER, COUPLED TEMPERATURE-DISPLACEMENT,
    UNCOUPLED TEMPERATURE-DISPLACEMENT, DYNAMIC TEMPERATURE-DISPLACEMENT, GEOSTATIC, SOILS, CFD,
    ELECTROMAGNETICS, SENSITIVITY, FEASIBLE DIRECTION, ROBUST DESIGN, SUBSTRUCTURE GENERATE,
    CRACK PROPAGATION, HCF, NO ANALYSIS
""")
# What a material does beyond its elastic range.
INELASTIC = _words("""
    PLASTIC, CYCLIC HARDENING, RATE DEPENDENT, POTENTIAL, CREEP, VISCOELASTIC, DAMAGE INITIATION,
    DAMAGE EVOLUTION, MOHR COULOMB, MOHR COULOMB HARDENING, DRUCKER PRAGER,
    DRUCKER PRAGER HARDENING, CHANGE PLASTIC, CHANGE MATERIAL
""")
# What takes the place of *ELASTIC.
OTHER_LAWS = _words("""
    HYPERELASTIC, HYPERFOAM, HYPOELASTIC, ANISOTROPIC HYPERELASTIC, USER MATERIAL, POROUS ELASTIC,
    DEFORMATION PLASTICITY, NO TENSION, NO COMPRESSION, UNIAXIAL TEST DATA, BIAXIAL TEST DATA,
    PLANAR TEST DATA, VOLUMETRIC TEST DATA
""")
SECTIONS = _words("""
    SOLID SECTION, SHELL SECTION, MEMBRANE SECTION, SHELL GENERAL SECTION, BEAM SECTION,
    BEAM GENERAL SECTION, USER SECTION
""")
# Loads or not, according to their type and the material.
STATES = _words("TEMPERATURE, INITIAL CONDITIONS")

# Without these the mesh itself would be another.
MESH_MAKERS = _words("NGEN, NFILL, NCOPY, NMAP, ELGEN, ELCOPY, IMPORT, SYMMETRIC MODEL GENERATION")
# These act on the structure whatever the problem file says.
CONNECTIONS = {
    "CONTACTPAIR": "contact",
    "CONTACT": "contact",
    "EQUATION": "an equation between displacements",
    "FOUNDATION": "an elastic foundation",
    "EMBEDDEDELEMENT": "embedding",
    "SHELLTOSOLIDCOUPLING": "a coupling of shells to solids",
    "FASTENER": "a fastener",
    "REBAR": "reinforcement",
    "REBARLAYER": "reinforcement",
    "MATRIXASSEMBLE": "a given stiffness matrix",
    "MODELCHANGE": "removing or adding elements or contact",
    "IMPERFECTION": "an imperfection",
}
UNSUPPORTED: dict[str, tuple[Key, str]] = {
    "PRE-TENSIONSECTION": ("load_cases", "pre-tension"),
    "INERTIARELIEF": ("load_cases", "inertia relief"),
    "INITIALSTRAININCREASE": ("load_cases", "initial strain"),
    "CONNECTORLOAD": ("load_cases", "a load in a connector"),
    "CONNECTORMOTION": ("supports", "prescribed motion"),
    "BASEMOTION": ("supports", "prescribed motion"),
    "SUBMODEL": ("supports", "a submodel"),
    "NODALTHICKNESS": ("thickness", "a thickness for each node"),
    "CHANGESOLIDSECTION": ("material", "a change of material"),
}
_KNOWN = HARMLESS.union(
    USED, OTHER_PROCEDURES, INELASTIC, OTHER_LAWS, SECTIONS, STATES, CONNECTIONS, UNSUPPORTED
)


def is_known(card: Card) -> bool:
    """CalculiX lets a title follow *HEADING on its line. A lone asterisk says nothing."""
    is_blank = not (card.keyword or card.options or card.pieces)
    return card.keyword in _KNOWN or card.keyword.startswith("HEADING") or is_blank


def spell_out(card: Card) -> None:
    """Abaqus accepts the start of a parameter's name, as in GEN for GENERATE."""
    known = USED.get(card.keyword, frozenset())
    for written in [name for name in card.options if name not in known and len(name) >= 3]:
        matches = [name for name in known if name.startswith(written)]
        if len(matches) == 1:
            card.options[matches[0]] = card.options.pop(written)


def strange_parameters(card: Card) -> str:
    """A phrase that names the parameters which are neither used nor harmless, if there are any."""
    strange = [name[:30] for name in card.options if name not in USED[card.keyword]]
    return f"the parameter {', '.join(strange[:5])} is not supported" if strange else ""
